"""The local server behind 'peakloom review': the report's page, with every run's traces and a way to save edits."""
