"""What becomes of a trip in flight, from the vehicle's reports alone."""
