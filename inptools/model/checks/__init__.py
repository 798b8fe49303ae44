"""What is wrong with a model, and tidy copies of it for the engines and the writers.

An error is something that keeps the hydraulics from being solved. What EPANET 2.3 runs, however odd, is at most a
warning, and so is what it refuses only for an id, or for water quality, energy or its report.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from inptools.diagnostics import Diagnostic, raise_errors, ungrouped
from inptools.messages import tr
from inptools.model.checks import actions, conditions, connectivity, elements, references, slips
from inptools.model.checks.conditions import LogicReview
from inptools.model.checks.review import WARNING_CODES, Review
from inptools.model.checks.tidying import tidy_parts, tidy_tables
from inptools.model.network import Network


def check(network: Network) -> list[Diagnostic]:
    """Every problem in `network`, each with its line or cell."""
    return list(dict.fromkeys(_full_review(network).found))


def all_problems(network: Network) -> list[Diagnostic]:
    """`check`, after what reading and editing said that the tables cannot show."""
    review = _full_review(network)
    return list(dict.fromkeys(_earlier(review) + _unread(review) + review.found))


def checked(network: Network) -> Network:
    """A private copy in the schema's types, fit to be solved. Raises `InputError` with every problem."""
    return _fit_to_solve(*_reviewed(network))


def tidied_and_checked(network: Network) -> tuple[Network, Network]:
    """What `tidied` and `checked` give, from one review."""
    review, model = _reviewed(network)
    return model.copy(), _fit_to_solve(review, model)


def _reviewed(network: Network) -> tuple[Review, Network]:
    review = _full_review(network)
    # A pattern or curve that an edit or `--pattern` has just put out of use is no slip.
    said = set(ungrouped(network.diagnostics))
    review.found = [found for found in review.found if not found.code.startswith("unused-") or found in said]
    return review, _accepted(review)


def _fit_to_solve(review: Review, model: Network) -> Network:
    review.aside.apply(model)
    if model.options.pattern not in model.patterns:
        model.options.pattern = ""
    elements.drop_ignored_demands(model)
    elements.separate_pressure_limits(model.options)
    return model


def tidied(network: Network) -> Network:
    """A private copy in the schema's types, with every value as it was given, whose units are sound."""
    review = _review_of_form(network)
    elements.check_settings(review)
    return _accepted(review)


def writable(network: Network) -> Network:
    """A private copy in the schema's types. Only what a file cannot hold is refused, so unfinished work is saved."""
    review = _review_of_form(network)
    references.check_text(review)
    elements.check_coordinates(review, "error")
    return _accepted(review)


def _review_of_form(network: Network) -> Review:
    review = Review(network)
    tidy_tables(review)
    tidy_parts(review)
    references.check_ids(review)
    elements.check_required(review)
    references.check_references(review)
    references.check_form(review)
    elements.check_empty(review)
    return review


def _full_review(network: Network) -> Review:
    review = _review_of_form(network)
    elements.check_columns(review)
    elements.check_pressure_limits(review)
    elements.check_ground(review)
    elements.check_settings(review)
    elements.check_coordinates(review, "warning")
    elements.check_ignored(review)
    elements.check_link_ends(review)
    elements.check_tanks(review)
    elements.check_valve_places(review)
    elements.check_shapes(review)
    references.check_targets(review)
    _check_logic(review)
    connectivity.check_connections(review)
    references.check_unused(review)
    # Absurd numbers may overflow here, which only leaves them in doubt or not.
    with np.errstate(all="ignore"):
        slips.check_roughness(review)
        slips.check_diameters(review)
        slips.check_elevations(review)
        slips.check_lengths(review)
    return review


def _check_logic(review: Review) -> None:
    logic = LogicReview(review)
    conditions.check_conditions(logic)
    actions.check_actions(logic)
    logic.report()
    actions.check_starting_speeds(review)


def _earlier(review: Review) -> list[Diagnostic]:
    # What an earlier check said may have been fixed since; if not, it has just been said again.
    return [old for old in review.model.diagnostics if old.severity != "error" and old.code not in WARNING_CODES]


def _unread(review: Review) -> list[Diagnostic]:
    # The tables cannot show whether a row that was never read has been made up for.
    unless = tr("unless fixed since: {error}")
    return [
        replace(error, severity="warning", code="read-in-part", message=unless.format(error=error.message))
        for error in review.model.origin.unread
    ]


def _accepted(review: Review) -> Network:
    raise_errors(list(dict.fromkeys(_earlier(review) + review.found)))
    model = review.model.copy()
    model.diagnostics = list(dict.fromkeys(_earlier(review) + _unread(review) + review.found))
    return model
