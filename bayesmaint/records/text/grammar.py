"""Which things a text names, and what it says was done to each."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from bayesmaint.records.text import vocabulary as v
from bayesmaint.records.text.spelling import Speller, Word, key_of

_END = Word("", v.STOP)
_NOUN_LIKE = {v.NOUN, v.SHORT, v.WORK_OR_NOUN, v.SYMPTOM_OR_NOUN, v.POSITION}
_FOLLOW_PLURALS = v.SMALL_THINGS | v.WHOLES
_UNSETTLED = _NOUN_LIKE - {v.NOUN}


def _as_words(phrase: str, role: str) -> list[Word]:
    if phrase in v.COMPOUNDS or role == v.POSITION:
        return [Word(phrase.replace(" ", ""), role)]
    return [Word(one, role) for one in phrase.split()] if role == v.NOUN else [Word(phrase, role)]


_IDIOMS = {tuple(one.split()): _as_words(one, role) for one, role in v.ROLES.items() if " " in one}


@dataclass(slots=True)
class Thing:
    """A run of nouns, of which the last is the thing itself: "bucket cylinder seal"."""

    nouns: list[Word]
    side: int
    is_place: bool
    is_denied: bool
    # The things of one list, as "seal and bearing", share this.
    fellows: list["Thing"] = field(repr=False, compare=False)
    # What stood just before its "to", as the pump does in "pump to tank hose".
    origin: "Thing | None" = None
    follows_comma: bool = False
    has_symptom: bool = False
    is_renewed: bool = False


class Parser:
    """Reads texts in which each of `phrases` is one noun, whatever words it is made of."""

    def __init__(self, phrases: Iterable[str] = ()) -> None:
        plain = Speller()
        spelled = {one: words for one in phrases if (words := plain.words(one))}
        nouns = {one.text for words in spelled.values() for one in words}
        nouns.update(map(key_of, spelled.values()))
        self.speller = Speller(one for one in nouns if one.isalpha())
        self._phrases = dict(_IDIOMS)
        self._index_phrases()
        self._phrases |= {
            tuple(one.text for one in words): [Word(key_of(words), v.NOUN)]
            for phrase, words in spelled.items()
            if any(one.role != v.NOUN for one in self.words(phrase))
        }
        self._index_phrases()

    def _index_phrases(self) -> None:
        lengths: dict[str, set[int]] = {}
        for phrase in self._phrases:
            lengths.setdefault(phrase[0], set()).add(len(phrase))
        self._lengths = {first: sorted(own, reverse=True) for first, own in lengths.items()}

    def parse(self, text: str) -> "Sentence":
        return Sentence(self.words(text))

    def words(self, text: str) -> list[Word]:
        words = self.speller.words(text)
        texts = tuple([one.text for one in words])
        joined, done = [], 0
        for start in [at for at, one in enumerate(texts) if one in self._lengths]:
            for length in self._lengths[texts[start]] if start >= done else ():
                if phrase := self._phrases.get(texts[start : start + length]):
                    joined += [*words[done:start], *phrase]
                    done = start + length
                    break
        return joined + words[done:]


class Sentence:
    """One pass over the words. A verb takes the things after it, or else the last before it."""

    def __init__(self, words: list[Word]) -> None:
        self.things: list[Thing] = []  # once it is read, these are no places
        self.has_action = self.has_symptom = False
        self._renewals: list[list[Thing]] = []  # what each verb of replacing took
        self._subject: Thing | None = None  # the last thing that is no place
        self._open: Thing | None = None  # which another noun would extend
        self._origin: Thing | None = None
        self._verb: Word | None = None  # which has taken nothing yet
        self._renews = self._looks_back = False  # of that verb
        self._joint: str | None = None  # the "and" or comma since the last thing
        self._side = self._loose_side = 0
        self._is_place = self._is_denied = self._is_only_intended = self._is_void = False
        self._last = _END
        for word, following in zip(words, [*words[1:], _END], strict=False):
            role = self._settled(word, following) if word.role in _UNSETTLED else word.role
            if role == v.WORK and self._open and word.text.endswith("ing"):
                role = v.NOUN if following.role in _NOUN_LIKE else role  # "track adjusting hose"
            if role == v.NOUN:
                self._noun(word)
            elif role == v.CODE or role == v.FILLER:
                # The "no" of "no 3 roller" denies nothing, and "pump 3, seal" is no list.
                self._is_denied &= role == v.FILLER
                if following.role == v.COMMA and role == v.CODE:
                    self._joint = v.STOP
                continue
            elif self._last.role == following.role == v.SIDE and role in (v.AND, v.COMMA):
                continue
            elif role == v.SIDE:
                self._side |= v.SIDES[word.text]
            else:
                self._other(word, role)
            self._last = word if role == word.role else Word(word.text, role)
        self._finish(words)

    @property
    def replaced(self) -> bool:
        return bool(self._renewals)

    def _settled(self, word: Word, following: Word) -> str:
        if word.role == v.SHORT:
            return v.CODE if following.text[:1].isdigit() else v.NOUN
        modifies = following.role in _NOUN_LIKE
        if word.role == v.POSITION:
            return v.NOUN if modifies else v.FILLER
        if word.role == v.SYMPTOM_OR_NOUN:
            # In "replace pump lagging", a word that we do not know may well be the thing.
            may_be_thing = word.text not in v.ROLES and self._open and self._open.is_renewed
            return v.NOUN if (modifies or may_be_thing) and not self._is_denied else v.SYMPTOM
        last = self._last
        begins = last.role in (v.STOP, v.AND, v.COMMA) or last.text == "to"
        begins |= last.role == v.SYMPTOM and bool(self.things)
        is_object = last.role == v.REPLACE or last.role == v.NOUN and self.replaced
        return v.NOUN if modifies and not begins or is_object and word.text == "drain" else v.WORK

    def _noun(self, word: Word) -> None:
        thing = self._open
        if thing and self._begins_place(thing, word):
            thing, self._is_place = None, True
        if thing:
            thing.nouns.append(word)
            thing.side |= self._side
        elif word.text == "supply" and self._last is _END:
            self._take_verb(word, v.INTENT)
        else:
            self._begin(word)
        self._side = 0

    def _begins_place(self, thing: Thing, word: Word) -> bool:
        """As in "hoses bucket" and "fuel pump LH engine", but not in "motor rear bearing"."""
        last = thing.nouns[-1]
        if last.text in v.SMALL_THINGS:
            return bool(self._side) or last.is_plural and word.text not in _FOLLOW_PLURALS
        if not self._side or word.text in v.SMALL_THINGS:
            return False
        return word.text in v.HOSTS or thing.is_renewed and len(thing.nouns) > 1

    def _begin(self, word: Word) -> None:
        before = self.things[-1] if self.things else None
        thing = Thing([word], self._side, self._is_place, self._is_denied, [])
        if before and not self._verb and self._joint in (v.AND, v.COMMA):
            goes_on = self._joint == v.AND and (before.is_renewed or before.is_place)
            if goes_on or not (before.has_symptom or before.is_place):
                thing.fellows, thing.is_place = before.fellows, before.is_place
                thing.is_renewed = before.is_renewed and not thing.is_denied
        thing.fellows.append(thing)
        thing.follows_comma = self._joint == v.COMMA
        thing.origin, self._origin = self._origin, None
        if not thing.is_place:
            if self._verb and self._renews and not thing.is_denied:
                thing.is_renewed = True
                self._renewals.append(thing.fellows)
            self._subject, self._verb, self._renews = thing, None, False
        self.things.append(thing)
        self._open, self._joint, self._is_denied = thing, None, False

    def _other(self, word: Word, role: str) -> None:
        adjacent, self._open = self._open, None
        self._origin = adjacent if word.text == "to" else None
        if adjacent:
            adjacent.side |= self._side
            self._side = 0
        if role == v.WORK and self._is_denied and not word.text.endswith("ed"):
            role = v.SYMPTOM  # "will not reset"
        if role in (v.SYMPTOM, v.SOUND):
            self._symptom(adjacent, role)
        elif role in (v.REPLACE, v.WORK, v.INTENT):
            self._take_verb(word, role, adjacent)
        elif role == v.NEW:
            if not (self._verb or self._is_place or self._is_denied):
                self._verb, self._renews, self._looks_back = word, not self._is_only_intended, False
        elif role == v.NOT:
            self._is_denied, self._is_place = True, self._is_place or bool(adjacent)
        elif role == v.PLACE:
            self._preposition(word)
        elif role == v.VOID:
            self._call_off()
        else:
            self._pause(role)

    def _symptom(self, thing: Thing | None, role: str) -> None:
        self.has_symptom, self._is_denied = True, False
        if not thing:
            if self._subject and self._last.role == v.NOT:
                self._subject.has_symptom = True
            return
        thing.has_symptom = True
        # "Replace seal, bearing noisy" is no list.
        if len(thing.fellows) > 1 and thing.is_renewed and (role == v.SOUND or thing.follows_comma):
            self._detach(thing)
        # What follows is where or how: "leak LH engine", "seal leaking oil".
        self._is_place = True

    def _detach(self, thing: Thing) -> None:
        thing.fellows.pop()
        thing.fellows, thing.is_renewed = [thing], False

    def _take_verb(self, word: Word, role: str, adjacent: Thing | None = None) -> None:
        is_past, is_noun = word.text.endswith(("ed", "ed out")), word.text in v.NOUNS_OF_REPLACING
        if adjacent and is_past and len(adjacent.fellows) > 1 and adjacent.is_renewed:
            self._detach(adjacent)  # "replaced seal, bearing checked"
        if is_noun and self._verb and self._last.role == v.WORK:
            role = v.WORK  # "inspect replacement pump"
        renews = role == v.REPLACE and not (
            self._is_denied or self._is_only_intended or self._is_void
        )
        self._is_only_intended |= role == v.INTENT
        self._verb, self._renews, self.has_action = word, self._renews or renews, True
        subject = self._subject
        self._looks_back = bool(subject and (is_past or adjacent or subject.has_symptom))
        self._is_place = bool(is_noun and adjacent)
        self._is_denied, self._joint = False, None

    def _preposition(self, word: Word) -> None:
        if word.text == "to" and self._is_denied:
            return  # "unable to replace"
        is_object = self._verb and self._last.role != v.NOUN and word.text in ("of", "with")
        self._is_place = not (is_object and (word.text == "of" or not self._subject))
        self._is_denied, self._joint = False, None

    def _call_off(self) -> None:
        self._is_void = not self.has_action
        if self._verb:
            self._verb, self._renews = None, False
        elif self._renewals and (not self._subject or self._subject.is_renewed):
            for thing in self._renewals.pop():
                thing.is_renewed = False
        self._is_place = True

    def _pause(self, role: str) -> None:
        verb = self._verb
        if verb and self._looks_back and (role != v.AND or verb.text.endswith(("ed", "ment"))):
            self._look_back()
        if role == v.AND or not self._verb:
            self._is_only_intended = False
        if role == v.STOP and self.things and not self._verb:
            self._loose_side, self._side = self._loose_side | self._side, 0
        if self._joint != v.STOP:
            self._joint = role
        self._is_place = self._is_denied = False

    def _look_back(self) -> None:
        subject = self._subject
        if self._renews and not (subject and subject.is_denied):
            taken = subject.fellows if subject else []
            for thing in taken:
                thing.is_renewed = not thing.is_denied
            self._renewals.append(taken)
        self._verb, self._renews, self._joint = None, False, v.STOP

    def _finish(self, words: list[Word]) -> None:
        if self._open:
            self._open.side |= self._side
        else:
            self._loose_side |= self._side
        if not self._subject and self.things and self._looks_at_place(words):
            self._subject = self.things[0]
            for thing in self._subject.fellows:
                thing.is_place = False
        if self._verb and self._verb.role != v.NEW:
            self._look_back()
        if self._renewals and not self.has_action and self.has_symptom:
            # "New seal leaking" reports on a seal. "Leak, needs new seal" asks for one.
            for thing in self._renewals[-1]:
                thing.is_renewed = not thing.has_symptom
            self._renewals = [one for one in self._renewals if one[0].is_renewed]
        self.has_action |= self.replaced
        if words and words[0].text in v.LUBRICATING and not self.has_symptom:
            self.has_action = True
        for thing in self.things:
            if thing.is_place:
                self._loose_side |= thing.side
            if thing.origin or len(thing.nouns) > 2:
                _mend_ends(thing)
        self.things = [one for one in self.things if not one.is_place]
        for thing in self.things:
            if len(thing.fellows) > 1:
                _share_noun(thing)
            thing.side = _sides(thing.side or thing.fellows[0].side or self._loose_side)

    def _looks_at_place(self, words: list[Word]) -> bool:
        """With no other thing, "crack in boom" is about the boom, but not "replace 2 on boom"."""
        return not self._renews or words[-1].role == v.REPLACE


def _mend_ends(thing: Thing) -> None:
    """Both "pump to tank hose" and "return hose slew motor" are hoses."""
    nouns = thing.nouns
    if nouns[-1].text in v.SMALL_THINGS:
        start = thing.origin
        if start and len(nouns) > 1 and start.nouns[-1].text not in v.SMALL_THINGS:
            start.nouns += nouns
        return
    for position in range(1, len(nouns) - 2):
        if nouns[position].text in v.CONDUITS:
            del nouns[position + 1 :]
            return


def _share_noun(thing: Thing) -> None:
    """Read "boom and bucket cylinders" as two cylinders."""
    own, last = thing.nouns[-1], thing.fellows[-1].nouns
    is_shared = len(last) > 1 and (last[-1].is_plural or last[-1].text in v.FLUIDS)
    is_whole = own.is_plural or own.text in v.SMALL_THINGS or own.text == last[-1].text
    if is_shared and not is_whole and len(thing.nouns) < len(last):
        thing.nouns.append(last[-1])


def _sides(flags: int) -> int:
    if flags & v.BOTH and not (flags & v.FRONT and flags & v.REAR):
        flags |= v.LEFT | v.RIGHT
    return flags & ~v.BOTH
