"""How much was planted, where, and how strong the evidence is."""
