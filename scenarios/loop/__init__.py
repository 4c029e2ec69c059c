"""The closed loop: its inputs, its compiled core, and what is measured as it runs."""
