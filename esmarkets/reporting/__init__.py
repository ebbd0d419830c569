"""Tables, figures, claims and the HTML report. Users' text stays text in all of them."""
