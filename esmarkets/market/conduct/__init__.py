"""What firms believe that their sales do to prices, and the search for each belief's outcome."""
