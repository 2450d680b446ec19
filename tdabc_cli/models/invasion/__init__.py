"""In the model of Chkrebtii et al. (2015), introductions along roads each spread at one rate."""
