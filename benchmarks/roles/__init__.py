"""Campaigns with context, plates, related tasks and cheap fidelities."""
