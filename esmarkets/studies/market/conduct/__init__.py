"""What strategic firms believe, and the equilibria that follow."""
