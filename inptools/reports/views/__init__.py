"""One module for each kind of result, which makes its `Document`. `reports.output.VIEWS` lists them."""

from inptools.messages import tr

VERDICTS = {"pass": tr("pass"), "fail": tr("fail"), "unreliable": tr("unreliable")}
LAW_BROKEN = tr("These results are unreliable: EPANET's own numbers break a law of the network.")
