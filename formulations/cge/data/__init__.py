"""The user's SAM and emissions, checked and sorted into the model's terms."""
