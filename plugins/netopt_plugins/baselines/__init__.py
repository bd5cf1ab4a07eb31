"""The field's usual evolutionary searches, to compare other methods with."""
