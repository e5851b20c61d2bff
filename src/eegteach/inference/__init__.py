"""Trained models away from their study: exporting, importing and using them."""
