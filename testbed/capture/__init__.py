"""`cipc score`: recordings from any receiver, in Willie's place."""
