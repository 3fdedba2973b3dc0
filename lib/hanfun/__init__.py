"""HAN-FUN end devices. Clauses are those of HF-Protocol 1.2.1, HF-Services 2.0.0 and HF-Interfaces 1.4.0."""
