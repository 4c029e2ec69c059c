"""FMI 2.0 co-simulation: the controller as an FMU (`export`), and an FMU as the plant (`cosimulation`)."""
