/-!
# The checker's rule

A claim, and the test `Claim.check` that its witness proves it. All arithmetic is on exact
fractions. `CertOpt.Soundness` proves what follows when the test passes.
-/

namespace Checker

/-- A point with `d` rational coordinates. -/
abbrev Point (d : Nat) := Vector Rat d

/-- The points between two corners. -/
structure Box (d : Nat) where
  lower : Point d
  upper : Point d

/-- One evaluation. It says nothing about `f` if its error is unknown. -/
structure Row (d : Nat) where
  x : Point d
  y : Rat
  error : Option Rat

inductive Sense | max | min

inductive Norm | one | two | inf

/-- Where the bound on the slope holds. -/
inductive Assume | global | aroundOptimum

/-- Where a face lies along one axis. -/
inductive Side | lower | free | upper
  deriving DecidableEq, Hashable

/-- A face of a box: the box itself, a side, an edge or a corner. -/
abbrev Face (d : Nat) := Vector Side d

/-- Why a cell needs no further cut. -/
inductive Leaf
  | cone (row : Nat)
  | paraboloid (row : Nat)
  | outside

/-- One entry of a partition, which lists its cuts and leaves depth first. -/
inductive Node (d : Nat)
  | cut (axis : Fin d) (place : Rat)
  | leaf (reason : Leaf)

/-- One partition of a box that holds the domain, or one for each face of the domain. -/
inductive Witness (d : Nat)
  | cells (box : Box d) (nodes : List (Node d))
  | faces (nodes : Face d → List (Node d))

/-- What a file says. `eps` is there only if the file calls its gap certified. -/
structure Claim (d : Nat) where
  sense : Sense
  domain : Box d
  rows : Array (Row d)
  norm : Norm
  scale : Point d
  assume : Assume
  lipschitz : Option Rat
  curvature : Option Rat
  best : Nat
  x : Point d
  value : Rat
  bound : Rat
  gap : Rat
  eps : Option Rat
  witness : Witness d

variable {d : Nat}

/-- The factor that turns the problem into a search for a maximum. -/
def Sense.sign : Sense → Rat
  | .max => 1
  | .min => -1

/-- The sum over the axes. -/
def total (v : Fin d → Rat) : Rat :=
  (List.ofFn v).sum

/-- Whether a vector with no negative entry has length at most `r`. It takes no root. -/
def Norm.within (p : Norm) (v : Fin d → Rat) (r : Rat) : Bool :=
  0 ≤ r && match p with
    | .one => total v ≤ r
    | .two => total (fun k => v k ^ 2) ≤ r ^ 2
    | .inf => ∀ k, v k ≤ r

namespace Box

def holds (b : Box d) (x : Point d) : Bool :=
  ∀ k : Fin d, b.lower[k] ≤ x[k] ∧ x[k] ≤ b.upper[k]

def encloses (b inner : Box d) : Bool :=
  ∀ k : Fin d, b.lower[k] ≤ inner.lower[k] ∧ inner.upper[k] ≤ b.upper[k]

def misses (b other : Box d) : Bool :=
  ∃ k : Fin d, b.upper[k] < other.lower[k] ∨ other.upper[k] < b.lower[k]

/-- Whether `cell` stays clear of the boundary of `b` along every axis on which `b` has width. -/
def surrounds (b cell : Box d) : Bool :=
  ∀ k : Fin d, b.lower[k] = b.upper[k] ∨ b.lower[k] < cell.lower[k] ∧ cell.upper[k] < b.upper[k]

/-- The farthest that a point of the box is from `x` along axis `k`. -/
def reach (b : Box d) (x : Point d) (k : Fin d) : Rat :=
  max (x[k] - b.lower[k]) (b.upper[k] - x[k])

def face (b : Box d) (sides : Face d) : Box d where
  lower := .ofFn fun k => if sides[k] = .upper then b.upper[k] else b.lower[k]
  upper := .ofFn fun k => if sides[k] = .lower then b.lower[k] else b.upper[k]

/-- The places that a face can take along axis `k`. -/
def sides (b : Box d) (k : Fin d) : List Side :=
  if b.lower[k] = b.upper[k] then [.lower] else [.lower, .free, .upper]

/-- Whether `test` passes on every face that differs from the given one only on the given axes. -/
def everyFace (b : Box d) (test : Face d → Bool) : List (Fin d) → Face d → Bool
  | [], sides => test sides
  | k :: axes, sides => (b.sides k).all fun side => b.everyFace test axes (sides.set k side)

end Box

/-- Whether the nodes cut up exactly the boxes that are owed, into cells that `settles` accepts. -/
def covers (settles : Leaf → Box d → Bool) : List (Node d) → List (Box d) → Bool
  | [], owed => owed.isEmpty
  | _ :: _, [] => false
  | .leaf reason :: nodes, cell :: owed => settles reason cell && covers settles nodes owed
  | .cut k place :: nodes, cell :: owed =>
    (cell.lower[k] ≤ place && place ≤ cell.upper[k]) && covers settles nodes
      (⟨cell.lower, cell.upper.set k place⟩ :: ⟨cell.lower.set k place, cell.upper⟩ :: owed)

namespace Claim

/-- Whether row `i` lies in the domain, has an error, and passes `test`. -/
def onRow (c : Claim d) (i : Nat) (test : (x : Point d) → (y error : Rat) → Bool) : Bool :=
  c.rows[i]?.any fun row => row.error.any fun error =>
    0 ≤ error && c.domain.holds row.x && test row.x row.y error

/-- How far `f` is sure to be from the bound at an evaluation. -/
def room (c : Claim d) (y error : Rat) : Rat :=
  c.sense.sign * (c.bound - y) - error

/-- Whether the reason holds for the cell. `mayCentre` says where a paraboloid's centre may be. -/
def settles (c : Claim d) (mayCentre : Box d → Point d → Bool) : Leaf → Box d → Bool
  | .outside, cell => cell.misses c.domain
  | .cone i, cell => c.lipschitz.any fun L => c.onRow i fun x y error =>
    c.norm.within (fun k => L * (c.scale[k] * cell.reach x k)) (c.room y error)
  | .paraboloid i, cell => c.curvature.any fun M => c.onRow i fun x y error =>
    mayCentre cell x && M / 2 * total (fun k => (c.scale[k] * cell.reach x k) ^ 2) ≤ c.room y error

/-- No constant and no scale is negative. -/
def constantsOk (c : Claim d) : Bool :=
  c.lipschitz.all (0 ≤ ·) && c.curvature.all (0 ≤ ·) && ∀ k : Fin d, 0 ≤ c.scale[k]

/-- `x` is an evaluated point, and the gap spans from its value to the bound. -/
def gapOk (c : Claim d) : Bool :=
  c.eps.all (c.gap ≤ ·) && c.onRow c.best fun x y error =>
    x = c.x && y = c.value && c.sense.sign * (c.bound - y) + error ≤ c.gap

/-- No value is surely beyond the bound. If one is, no function fits and the claim is empty. -/
def valuesOk (c : Claim d) : Bool :=
  c.rows.size.all fun i _ =>
    c.sense.sign * c.rows[i].y ≤ c.sense.sign * c.bound || c.rows[i].error.isNone ||
      c.onRow i fun _ y error => c.sense.sign * (y - c.bound) ≤ error

/-- The witness settles the whole domain. -/
def witnessOk (c : Claim d) : Bool :=
  match c.witness with
  | .cells box nodes =>
    box.encloses c.domain && covers (c.settles fun cell _ => c.domain.surrounds cell) nodes [box]
  | .faces nodes =>
    let settled sides :=
      let face := c.domain.face sides
      covers (c.settles fun _ x => face.holds x) (nodes sides) [face]
    c.domain.everyFace settled (List.finRange d) (.replicate d .lower)

/-- The checker. -/
def check (c : Claim d) : Bool :=
  c.constantsOk && c.gapOk && c.valuesOk && c.witnessOk

end Claim

end Checker
