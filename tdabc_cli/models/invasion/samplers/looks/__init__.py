"""Birth-death ABC on looks at any place and time. docs/looks.md explains strips, teams and the sweep."""
