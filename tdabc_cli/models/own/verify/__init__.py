"""`tdabc verify`: testing a user's model and moves."""
