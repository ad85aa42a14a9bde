"""Ways in from other frameworks. Import the module for yours."""
