"""The operator's console. Pages are drawn here; one small script keeps them live and sends their forms to the API."""
