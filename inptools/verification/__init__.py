"""The laws that every step must obey, whichever solver or file it comes from."""
