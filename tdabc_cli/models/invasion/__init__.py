"""The model of Chkrebtii et al. (2015): introductions along roads, each spreading at one rate."""
