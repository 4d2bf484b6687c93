"""The independent check of plans. It shares no code with the solver."""
