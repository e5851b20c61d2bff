"""Descriptions of a study's data for the report. No model is fitted from them or chosen by them."""
