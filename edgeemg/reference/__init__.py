"""Each computation in plain whole-window integers. Never calls the C that it checks."""
