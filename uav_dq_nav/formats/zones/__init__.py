"""Zone files: GeoJSON, ED-269, ED-318, KML, KMZ, and ground stations' fences."""
