"""wattbid clear"""

from argparse import Namespace
from pathlib import Path

from ..arguments import Commands, add_command, add_read_flags, between, read_options
from ..output import print_json, print_table


def register(commands: Commands) -> None:
    example = "wattbid clear examples/bids.csv --cap-kw 12"
    parser = add_command(commands, "clear", "clear one auction from a file of bids", example, run)
    parser.add_argument("bids", type=Path, metavar="BIDS.csv", help="columns side,price,kw[,price_end]")
    parser.add_argument("--cap-kw", type=between(float, 0, 1e12), metavar="N", help="the most that may trade")
    add_read_flags(parser, "decimal")


def run(options: Namespace) -> None:
    from wattbid_aggregator.feeds.bids import read_bids
    from wattbid_aggregator.market.auction import clear

    clearing = clear(*read_bids(options.bids, read_options(options)), cap_kw=options.cap_kw)
    price, kw = (float(f"{value:.12g}") for value in (clearing.price, clearing.kw))
    if options.json:
        print_json({"price": price, "kw": kw})
    else:
        print_table(["", ""], [["Price", f"{price:g}"], ["Traded", f"{kw:g} kW"]])
