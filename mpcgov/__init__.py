"""Controllers that sit between the governor and the guide vanes."""
