"""Birth-death ABC on looks at any place and time. docs/method.md explains strips, teams and the sweep."""
