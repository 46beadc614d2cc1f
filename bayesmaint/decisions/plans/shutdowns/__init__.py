"""Parts of one machine that share its stops."""
