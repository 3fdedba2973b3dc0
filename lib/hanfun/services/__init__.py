"""The core services of unit 0 (HF-Services 6)."""
