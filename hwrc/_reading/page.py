"""The way of one page, from its bytes to its text: segment, recognise, retry, decode, assemble."""

from dataclasses import dataclass

from hwrc._images.pictures import Picture
from hwrc._reading.assembly import page_of, warn_if_unsure
from hwrc._reading.candidates import TextChooser
from hwrc._reading.drafts import Draft, by_line, enlarged
from hwrc._reading.model_choice import LINES_TO_TRY, Models
from hwrc._reading.retries import RETRIES, Context, are_noise, is_better
from hwrc._reading.scheduler import Call, Routine
from hwrc._reading.segmenter import Segmentation, Segmenter, jobs_of, longest
from hwrc._reading.tasks import Task
from hwrc._results import Page
from hwrc._runtime.timers import StageTimer


@dataclass(frozen=True)
class PageReader:
    """Its steps are routines, so that scheduler.py can batch the calls of many pages."""

    segmenter: Segmenter
    models: Models
    chooser: TextChooser | None
    keeps_details: bool
    warns: bool  # A reading that only serves to place a transcript may be as poor as it likes.

    def read(self, task: Task, threads: int = 1) -> Routine[Page]:
        picture = task.open()
        draft = yield from self.draft(task, picture, threads)
        return (yield from self.finish(draft, picture.digest() if self.keeps_details else ""))

    def draft(self, task: Task, picture: Picture, threads: int = 1) -> Routine[Draft]:
        """Gives the page's lines with their scores."""
        draft = yield from self._recognise(self.segmenter.segment(task, picture, threads))
        return (yield from self._retry(draft, Context(self.segmenter, threads)))

    def finish(self, draft: Draft, digest: str = "") -> Routine[Page]:
        """Decodes the scores, and assembles the page."""
        readings = draft.flat
        language, _, is_foreign = draft.recogniser.identify(readings)
        if language:
            draft.recogniser.weigh_line_breaks(readings)
        if self.chooser:
            yield from self.chooser.choose(draft, language)
        yield Call(draft.recogniser.decoder(language).decode, readings)
        with StageTimer("CTC decoding"):
            page = page_of(draft, language, digest)
            if self.warns:
                warn_if_unsure(page, draft, is_foreign)
        return page

    def _recognise(self, segmentation: Segmentation) -> Routine[Draft]:
        """Scores the lines. The longest go first, and decide which model takes the others."""
        jobs, is_page = jobs_of(segmentation.lines), not segmentation.is_crop
        tried = longest(jobs, LINES_TO_TRY) if self.models.specialists else range(len(jobs))
        recogniser, first = yield from self.models.choose([jobs[at] for at in tried], is_page)
        readings = dict(zip(tried, first, strict=True))
        if others := [at for at in range(len(jobs)) if at not in readings]:
            rest = yield Call(recogniser.score, [jobs[at] for at in others], is_page)
            readings.update(zip(others, rest, strict=True))
        in_order = [readings[at] for at in range(len(jobs))]
        return Draft(segmentation, by_line(segmentation.lines, in_order), recogniser)

    def _retry(self, draft: Draft, context: Context) -> Routine[Draft]:
        for retry in RETRIES:
            if not (proposals := retry.propose(draft, context)):
                continue
            jobs = [job for proposal in proposals for job in proposal.jobs]
            readings = iter(
                (yield Call(draft.recogniser.score, jobs, not draft.segmentation.is_crop))
            )
            for proposal in proposals:
                other = [next(readings) for _ in proposal.jobs]
                new, old = other, proposal.rivals
                if retry.may_be_crowded and are_noise(new, old):
                    new = yield from enlarged(new, draft.recogniser)
                    old = yield from enlarged(old, draft.recogniser)
                if is_better(new, old, retry):
                    outcome = proposal.accept(draft, other)
                    draft = (
                        outcome
                        if isinstance(outcome, Draft)
                        else (yield from self._recognise(outcome))
                    )
        return draft
