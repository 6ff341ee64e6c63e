import json

import pytest

import hybrid_relief as hr
from tests.importing.maps import FLEET, SITES


@pytest.fixture
def imported(tmp_path):
    def imported(roads, sites=SITES, fleet=FLEET, incidents=None, **options):
        """Import from temporary files. `roads` is a path, CSV text, or a list of (line, attributes) pairs."""
        files = {"roads": roads, "sites": sites, "fleet": fleet, "incidents": incidents}
        if isinstance(roads, list):
            features = [
                {
                    "type": "Feature",
                    "geometry": {"type": "LineString", "coordinates": line},
                    "properties": tags,
                }
                for line, tags in roads
            ]
            files["roads"] = tmp_path / "roads.geojson"
            files["roads"].write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        for role, content in files.items():
            if isinstance(content, str):
                files[role] = tmp_path / f"{role}.csv"
                files[role].write_text(content, "utf-8")
        return hr.import_maps(**files, **options)

    return imported
