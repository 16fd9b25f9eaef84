import CertOpt.Constraints

/-!
# The partition rule over whole numbers

A cut at `t` along a whole-number axis leaves the parts up to `⌊t⌋` and from `⌊t⌋ + 1` on. They do
not cover the box, but they hold all its whole-number points. Points live in any metric space, and
`coord` gives their coordinates.

## Main results

* `le_of_partition_whole`: such a partition bounds `f` on the whole-number points of the box.
-/

open Function Set

namespace CertOpt

variable {α ι δ : Type*}

/-- The points of the box `[lo, hi]` whose coordinates on the axes `whole` are whole numbers. -/
def wholePoints (coord : α → δ → ℝ) (whole : Set δ) (lo hi : δ → ℝ) : Set α :=
  {z | coord z ∈ Icc lo hi ∧ ∀ k ∈ whole, ∃ n : ℤ, coord z k = n}

variable [DecidableEq δ]

/-- Cuts take the box `[lo, hi]` apart into boxes that are all `settled`. -/
inductive Partitioned (whole : Set δ) (settled : (δ → ℝ) → (δ → ℝ) → Prop) :
    (δ → ℝ) → (δ → ℝ) → Prop
  | leaf {lo hi} : settled lo hi → Partitioned whole settled lo hi
  | cut {lo hi} (k : δ) (t : ℝ) : Partitioned whole settled lo (update hi k t) →
    Partitioned whole settled (update lo k t) hi → Partitioned whole settled lo hi
  | cutWhole {lo hi} (k : δ) (t : ℝ) : k ∈ whole → Partitioned whole settled lo (update hi k ⌊t⌋) →
    Partitioned whole settled (update lo k (⌊t⌋ + 1)) hi → Partitioned whole settled lo hi

variable {whole : Set δ} {lo hi : δ → ℝ}

lemma Partitioned.exists_settled {settled : (δ → ℝ) → (δ → ℝ) → Prop}
    (h : Partitioned whole settled lo hi) {z : δ → ℝ} (hwhole : ∀ k ∈ whole, ∃ n : ℤ, z k = n)
    (hz : z ∈ Icc lo hi) : ∃ a b, settled a b ∧ z ∈ Icc a b := by
  induction h with
  | leaf done => exact ⟨_, _, done, hz⟩
  | cut k t _ _ low high =>
    rcases le_total (z k) t with side | side
    · exact low ⟨hz.1, le_update_iff.mpr ⟨side, fun j _ => hz.2 j⟩⟩
    · exact high ⟨update_le_iff.mpr ⟨side, fun j _ => hz.1 j⟩, hz.2⟩
  | cutWhole k t hk _ _ low high =>
    obtain ⟨n, hn⟩ := hwhole k hk
    rcases le_or_gt n ⌊t⌋ with side | side
    · exact low ⟨hz.1, le_update_iff.mpr ⟨by rw [hn]; exact_mod_cast side, fun j _ => hz.2 j⟩⟩
    · exact high ⟨update_le_iff.mpr ⟨by rw [hn]; exact_mod_cast side, fun j _ => hz.1 j⟩, hz.2⟩

variable [PseudoMetricSpace α]

/-- One cone bounds the cell, or it holds just one evaluated point, which needs no constant. -/
def CellSettled (f : α → ℝ) (x : ι → α) (top : ι → ℝ) (X cell : Set α) (B : ℝ) : Prop :=
  (∃ L, 0 ≤ L ∧ SlopeLE L f X ∧ CellLE L x top X cell B) ∨ ∃ i, cell ∩ X ⊆ {x i} ∧ top i ≤ B

/-- A partition with whole-number cuts bounds `f`. The constant need hold only on those points. -/
theorem le_of_partition_whole {coord : α → δ → ℝ} {X : Set α} {f : α → ℝ} {x : ι → α}
    {y e : ι → ℝ} {B : ℝ} (hX : X ⊆ wholePoints coord whole lo hi) (hx : ∀ i, x i ∈ X)
    (hy : ∀ i, |f (x i) - y i| ≤ e i)
    (hcuts : Partitioned whole
      (fun a b => CellSettled f x (fun i => y i + e i) X (coord ⁻¹' Icc a b) B) lo hi) :
    ∀ z ∈ X, f z ≤ B := by
  intro z hz
  obtain ⟨a, b, settled, mem⟩ := hcuts.exists_settled (hX hz).2 (hX hz).1
  rcases settled with ⟨L, hL, hf, cone⟩ | ⟨i, single, low⟩
  · exact cone.le hL hf hx hy ⟨mem, hz⟩
  · obtain rfl : z = x i := single ⟨mem, hz⟩
    linarith [(abs_le.mp (hy i)).2]

/-- On the whole numbers 0 and 1, two values bound any function, with no constant. -/
example (f : ℝ → ℝ) :
    ∀ z ∈ wholePoints (fun z (_ : Unit) => z) univ 0 1, f z ≤ max (f 0) (f 1) := by
  refine le_of_partition_whole (x := fun i : Bool => if i then 1 else 0)
    (y := fun i => f (if i then 1 else 0)) (e := 0) subset_rfl (fun i => ?_) (by simp)
    (.cutWhole () 0 trivial (.leaf (.inr ⟨false, fun z hz => ?_, by simp⟩))
      (.leaf (.inr ⟨true, fun z hz => ?_, by simp⟩)))
  · exact ⟨by cases i <;> simp [Pi.le_def], fun _ _ => ⟨if i then 1 else 0, by simp⟩⟩
  · exact le_antisymm (by simpa using hz.1.2 ()) (by simpa using hz.1.1 ())
  · exact le_antisymm (by simpa using hz.1.2 ()) (by simpa using hz.1.1 ())

end CertOpt
