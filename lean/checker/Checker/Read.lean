import Checker.Rule
import Lean.Data.Json.Parser
import Std.Data.HashMap.Basic

/-!
# Reading a saved run

This file turns JSON Lines into a `Claim`. Nothing is proved about it: it is the trusted part of the
checker, with `Checker.Main`.
-/

open Lean (Json JsonNumber)

namespace Checker

/-- Why a file gives no claim to check. -/
inductive Refusal
  | invalid (why : String)
  | unsupported (what : String)

abbrev Reader := Except Refusal

def need (holds : Bool) (otherwise : String) : Reader Unit :=
  unless holds do throw (.invalid otherwise)

def supported (holds : Bool) (what : String) : Reader Unit :=
  unless holds do throw (.unsupported what)

def orDamaged {α : Type} (read : Except String α) : Reader α :=
  read.mapError fun why => .invalid s!"the file is damaged ({why})"

/-- What a scan of one line of JSON has seen so far. -/
structure Scan where
  quoted : Bool := false
  escaped : Bool := false
  depth : Nat := 0
  digits : Nat := 0
  exponent : Bool := false
  wild : Bool := false

def Scan.next (s : Scan) (c : Char) : Scan :=
  if s.wild then s
  else if s.quoted then
    { s with quoted := s.escaped || c != '"', escaped := !s.escaped && c == '\\' }
  else match c with
    | '"' => { s with quoted := true }
    | '[' | '{' => { s with depth := s.depth + 1, wild := 100 ≤ s.depth }
    | ']' | '}' => { s with depth := s.depth - 1 }
    | 'e' | 'E' => { s with digits := 0, exponent := true }
    | ',' => { s with digits := 0, exponent := false }
    | _ =>
      -- No double needs 2000 digits, even when it is written out in full.
      let most := if s.exponent then 3 else 2000
      if c.isDigit then { s with digits := s.digits + 1, wild := most ≤ s.digits } else s

/-- Lean's parser multiplies numbers out and recurses into lists, so both are bounded first. -/
def parse (line : String) : Reader Json := do
  need (!(line.foldl Scan.next {}).wild) "the file is damaged (a huge number, or deep nesting)"
  orDamaged (Json.parse line)

/-- The double nearest to a decimal, with ties to even, as a fraction. `none` if it overflows.
Python writes the shortest decimal that this rounding takes back to the double. -/
def nearestDouble (n : JsonNumber) : Option Rat :=
  let top := n.mantissa.natAbs
  let bottom := 10 ^ n.exponent
  let over (e : Int) := (top <<< (-e).toNat, bottom <<< e.toNat)
  -- The last place is `2 ^ e`. It leaves 53 binary digits, or fewer below the normal range.
  let guess : Int := top.log2 - bottom.log2 - 53
  let e := max (-1074) (if (over guess).1 / (over guess).2 < 2 ^ 53 then guess else guess + 1)
  let (a, b) := over e
  let up := b < 2 * (a % b) || b == 2 * (a % b) && a / b % 2 == 1
  let digits := a / b + up.toNat
  if digits != 0 && 1024 ≤ digits.log2 + e then none
  else some (mkRat (n.mantissa.sign * (digits <<< e.toNat : Nat)) (1 <<< (-e).toNat))

def field (record : Json) (key : String) : Reader Json :=
  orDamaged (record.getObjVal? key)

def has (record : Json) (key : String) : Bool :=
  (record.getObjVal? key).isOk

/-- Whether a field is there and is neither `null` nor an empty list. -/
def uses (record : Json) (key : String) : Bool :=
  match record.getObjValD key with
  | .null => false
  | .arr items => !items.isEmpty
  | _ => true

def text (record : Json) (key : String) : Reader String := do
  orDamaged (← field record key).getStr?

def list (j : Json) : Reader (Array Json) :=
  orDamaged j.getArr?

def index (j : Json) : Reader Nat :=
  orDamaged j.getNat?

def number (j : Json) : Reader Rat :=
  match j.getNum?.toOption.bind nearestDouble with
  | some value => pure value
  | none => throw (.invalid "a number is missing or not finite")

def numberOrNull : Json → Reader (Option Rat)
  | .null => pure none
  | j => some <$> number j

def vector {α : Type} (size : Nat) (entry : Json → Reader α) (j : Json) :
    Reader (Vector α size) := do
  let entries ← (← list j).mapM entry
  if h : entries.size = size then pure ⟨entries, h⟩
  else throw (.invalid "a list has the wrong length")

def readBox (d : Nat) (j : Json) : Reader (Box d) := do
  return ⟨← vector d number (← field j "lower"), ← vector d number (← field j "upper")⟩

def readNode (d : Nat) : Json → Reader (Node d)
  | .null => pure (.leaf .outside)
  | .arr #[axis, place] => do
    let k ← index axis
    if h : k < d then return .cut ⟨k, h⟩ (← number place)
    else throw (.invalid "a cut names no axis")
  | j@(.obj _) => do
    supported (!has j "infeasible") "a constraint"
    supported (!has j "point") "a cell that is a single point"
    return .leaf (.paraboloid (← index (← field j "paraboloid")))
  | j => return .leaf (.cone (← index j))

def readNodes (d : Nat) (record : Json) : Reader (List (Node d)) := do
  return (← (← list (← field record "cells")).mapM (readNode d)).toList

def readSide (j : Json) : Reader Side :=
  match j.getInt? with
  | .ok (-1) => pure .lower
  | .ok 0 => pure .free
  | .ok 1 => pure .upper
  | _ => throw (.invalid "a face is not a list of -1, 0 and 1")

/-- A face that the file leaves out gets no nodes, and so is not covered. -/
def readWitness {d : Nat} (domain : Box d) (j : Json) : Reader (Witness d) := do
  unless has j "faces" do return .cells (← readBox d j) (← readNodes d j)
  let mut faces : Std.HashMap (List Side) (List (Node d)) := {}
  for entry in ← list (← field j "faces") do
    let sides ← vector d readSide (← field entry "face")
    need (∀ k : Fin d, sides[k] ∈ domain.sides k) "the witness lists a face that the box lacks"
    need (!faces.contains sides.toList) "a face is listed twice"
    faces := faces.insert sides.toList (← readNodes d entry)
  return .faces fun sides => faces.getD sides.toList []

def readRows (d : Nat) (records : Array Json) (claim : Json) : Reader (Array (Row d)) := do
  let rows := records.filter fun r => has r "x" || !["claim", "settings", "partial"].any (has r)
  let n := rows.size
  need ((← index (← field claim "rows")) == n) "the claim is about another number of evaluations"
  let column (key : String) : Reader Json := .arr <$> rows.mapM (field · key)
  -- After a corrected `error` or `noise`, the claim's own lists replace the rows' entries.
  let corrected (key fix : String) := if uses claim fix then field claim fix else column key
  let x ← vector n (vector d number) (← column "x")
  let y ← vector n number (← corrected "y" "values")
  let error ← vector n numberOrNull (← corrected "error" "errors")
  return .ofFn fun i : Fin n => ⟨x[i], y[i], error[i]⟩

def readNorm : Json → Reader Norm
  | .str "inf" => pure .inf
  | j => do
    let p ← number j
    supported (p == 1 || p == 2) "a norm other than 1, 2 and infinity"
    return if p == 1 then .one else .two

/-- Refuse every kind of run that the theorem does not cover. -/
def requireSupported (header : Json) (records : Array Json) (claim : Json) : Reader Unit := do
  let version ← index (← field header "version")
  supported (version == 1 || version == 2) s!"version {version} of the format"
  supported ((← text (← field header "domain") "type") == "box") "a domain that is not a box"
  if uses header "variables" then
    for kind in ← list (← field header "variables") do
      supported (kind matches .str "real") "an integer or log variable"
  for line in records.push header do
    supported (!has line "failed") "a failed evaluation"
    for record in [line, line.getObjValD "settings", line.getObjValD "claim"] do
      supported (!has record "formula") "a formula"
      supported (!uses record "constraints" && !uses record "g") "a constraint"
  supported (!claim.getObjValD "status" matches .str "infeasible") "a constraint"
  -- A journal may have estimated its curvature at first, so only its last claim counts here.
  supported (!uses claim "curvature_margin") "an estimated curvature, which is no certificate"

/-- The claim on the last line of a file. -/
def lastClaim (lines : Array Json) : Json :=
  (lines.back?.getD .null).getObjValD "claim"

/-- What a file says, from its lines. -/
def readClaim (lines : Array Json) : Reader ((d : Nat) × Claim d) := do
  let header := lines[0]?.getD .null
  let records := lines.drop 1
  need (header.getObjValD "format" matches .str "certopt") "the file is not a saved run"
  let claim := lastClaim records
  requireSupported header records claim
  need (!claim.isNull) "the file does not end on a claim: its run has not ended, or it is cut short"
  let status ← text claim "status"
  need (status != "refuted") "the run was refuted, so it claims nothing"
  need (status != "converged") "the run only estimated its curvature, so it claims nothing"
  need (uses claim "witness" && uses claim "gap") "the file claims no finite gap with a witness"
  let d := (← list (← field claim "x")).size
  let sense ← match ← text header "sense" with
    | "max" => pure Sense.max
    | "min" => pure Sense.min
    | _ => throw (.invalid "the sense is neither max nor min")
  let assume ← match ← text claim "assume" with
    | "global" => pure Assume.global
    | "around_optimum" => pure Assume.aroundOptimum
    | _ => throw (.invalid "assume is neither global nor around_optimum")
  let domain ← readBox d (← field header "domain")
  return ⟨d, {
    sense, assume, domain
    rows := ← readRows d records claim
    norm := ← readNorm (← field claim "norm")
    scale := ← vector d number (← field claim "scale")
    lipschitz := ← numberOrNull (claim.getObjValD "lipschitz")
    curvature := ← numberOrNull (claim.getObjValD "curvature")
    best := ← index (← field claim "best")
    x := ← vector d number (← field claim "x")
    value := ← number (← field claim "fun")
    bound := ← number (← field claim "bound")
    gap := ← number (← field claim "gap")
    eps := ← if status == "certified" then numberOrNull (claim.getObjValD "eps") else pure none
    witness := ← readWitness domain (← field claim "witness") }⟩

end Checker
