"""The Leontief system, as a method that several families use."""
