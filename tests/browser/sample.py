"""A small log with a rule that no slider can show, and a name that looks like markup."""

LOG = """\
# bumpsim 1 alpha=1/3 gamma=1 boundary=accept ties=newest capacity=1
bidder,value,slots
early,1,front|sports
<b>$x^$</b>,3,sports
acme,7,front|sports
zenith,20,front|sports
"""
