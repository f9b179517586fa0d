"""How a result was reached, in a paragraph that a paper could use."""

from importlib.metadata import version

from firstmover.game.spec import GradientSettings, Spec
from firstmover.methods.registry import method_for
from firstmover.sessions.history.verify import SpotCheck
from firstmover.sessions.views.dossier import Dossier
from firstmover.web.dashboard.wording import count, listed, number, objective, words

SURROGATE = (
    "The mean answer was modelled as a function of the chosen variables{context} by a Bayesian"
    " ensemble of parametric shapes with smooth departures from them, weighed by their marginal"
    " likelihood, with a likelihood or quasi-likelihood that suits each kind of answer."
)
OFFSETS = "Followers who answered several times could each differ from that mean."
DRIFT = (
    "It could change over time by a trend, a random walk, jumps and seasons. In a long history,"
    " the fit reads the latest plays and a sample of the older ones."
)
TO_LEARN = (
    "The method proposed settings adaptively: the first were spread {spread}, and most later ones"
    " were placed to reduce the remaining doubt about which setting is best."
)
TO_EARN = (
    "Since every play counted, the method proposed settings near the best one so far, weighing what"
    " each was expected to give up against what it would teach (an online knowledge gradient)."
)
INTERVALS = (
    "The recommendation is the setting with the best {objective}{context} averaged over the"
    " ensemble, among those that the answers support, in or near the range that was tried{guarded}."
    " Intervals are approximate 90% posterior intervals for the mean, not for a single answer. They"
    " are widened if held-out answers are predicted badly, and allow for picking the best of many"
    " settings. They hold only as far as the model does."
)


def methods_paragraph(dossier: Dossier, verdict: SpotCheck) -> str:
    """Each sentence follows from the session's own settings and history."""
    spec = dossier.model.game.spec
    method = _gradient(spec.method) if spec.method.kind == "gradient" else _surrogate(dossier)
    return " ".join([_aim(spec), *_data(dossier), *method, verdict_in_words(verdict)])


def _aim(spec: Spec) -> str:
    verb = "maximise" if words(spec).maximised else "minimise"
    limits = f", subject to {count(len(spec.constraints), 'constraint')}"
    return (
        f"We used firstmover {version('firstmover')} (the {spec.method.kind} method, revision"
        f" {method_for(spec).REVISION}, seed {spec.seed}) to {verb} {objective(spec)} over"
        f" {count(len(spec.leader), 'variable')}{limits if spec.constraints else ''}."
    )


def _data(dossier: Dossier) -> list[str]:
    session, spec = dossier.session, dossier.model.game.spec
    told = [f"The session took {count(session.responses, 'answer')}"]
    told[0] += f" in {count(session.round, 'completed round')}" if session.round else ""
    told[0] += ", and was still open." if session.status in ("running", "paused") else "."
    if dossier.forked:
        told.append("It was branched from an earlier session, whose answers it kept.")
    if earlier := int(dossier.model.evidence.imported.sum()):
        told.append(f"It also used {count(earlier, 'row')} of earlier data.")
    if session.followers > 1:
        told.append(f"It had {count(session.followers, 'follower')}.")
    if spec.replicates > 1:
        whose = " from different followers" if spec.distinct_followers else ""
        told.append(f"Each question was to get {spec.replicates} answers{whose}.")
    if spec.assignment == "whole_round":
        told.append("A follower answered all of a round's questions.")
    if spec.settle > 1:
        told.append(f"Each was shown {spec.settle} times, and the last answer was used.")
    if dossier.excluded:
        told.append(f"The answers of {count(dossier.excluded, 'follower')} were excluded.")
    if dossier.corrected:
        told.append(f"We corrected or retracted {count(dossier.corrected, 'answer')}.")
    if dossier.flagged:
        fate = " and left out of the fit" if method_for(spec).USES_HISTORY else ""
        told.append(f"Outlier screening flagged {count(dossier.flagged, 'answer')}{fate}.")
    if dossier.changed:
        told.append(f"We changed {listed(dossier.changed)} along the way, and report the last.")
    return told


def _surrogate(dossier: Dossier) -> list[str]:
    spec = dossier.model.game.spec
    known = f" and of the context ({count(len(spec.context), 'variable')})" if spec.context else ""
    told = [SURROGATE.format(context=known)]
    if spec.drift:
        told.append(DRIFT)
    if len(spec.roles) < dossier.session.followers < dossier.session.responses:
        told.append(OFFSETS)
    if dossier.session.responses:
        tethered = any(variable.max_move for variable in spec.leader)
        spread = "around the start" if tethered else "over the allowed range"
        told.append(TO_EARN if spec.goal == "earn" else TO_LEARN.format(spread=spread))
    if spec.max_loss:
        cap = words(spec).amount(spec.max_loss, 12)
        told.append(f"The total to be risked against the starting setting was {cap}.")
    if spec.average == "costs":
        told.append("The formula was averaged over the answers' scatter, not taken at their mean.")
    guarded = ", allowing for the constraints on the answers" if dossier.model.best.guards else ""
    stated = " in the stated context," if spec.context else ""
    return [*told, INTERVALS.format(objective=objective(spec), context=stated, guarded=guarded)]


def _gradient(settings: GradientSettings) -> list[str]:
    basis = f"the {settings.basis}" if isinstance(settings.basis, str) else "a given"
    return [
        f"Each round asked at the current setting and around it, along {basis} basis at a radius"
        f" of {number(settings.radius, 12)}. It estimated the answers' sensitivity from their"
        f" differences (taking the {settings.aggregate} of repeated answers), and made a projected"
        f" gradient step of size {number(settings.step_size, 12)}.",
        "This method gives no intervals. Those in the charts come from a Bayesian model that was"
        " fitted afterwards, and that played no part in the recommendation.",
    ]


def verdict_in_words(verdict: SpotCheck) -> str:
    """What verifying the history found."""
    if verdict.mismatch:
        where = f"round {verdict.mismatch.round}"
        return f"Recomputing from the stored answers did not give the stored result of {where}."
    told = "No round was recomputed."
    if verdict.rounds:
        rounds = count(verdict.rounds, "round")
        told = f"Recomputing {rounds} from the stored answers gave the same results."
    if verdict.skipped:
        told += (
            " They were the latest ones, and others at even intervals. For"
            f" {count(verdict.skipped, 'more round')}, the answers were only checked against a"
            " stored digest."
        )
    if verdict.unchecked:
        others = count(len(verdict.unchecked), "round")
        told += f" Another revision of the method closed {others}, which could not be checked."
    return told
