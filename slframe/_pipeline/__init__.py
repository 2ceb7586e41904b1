"""The hooks, and the way of a solve through them."""
