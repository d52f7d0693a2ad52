"""`siting`: the next monitors, and what each existing station is worth."""
