"""The functional interfaces (HF-Interfaces 5)."""
