"""Parts of a self-contained HTML page: the layout, charts and the food-web diagram."""
