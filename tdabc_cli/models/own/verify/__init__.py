"""`tdabc verify` tests a user's model and moves with these modules."""
