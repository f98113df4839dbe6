"""Private: fluid properties from CoolProp, through checked interpolants that are kept on disk."""
