"""What can be flown: slots, passes, transfers and the resources that they share."""
