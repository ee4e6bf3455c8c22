"""What the other actuary may have done differently, derived from the engagement itself."""
