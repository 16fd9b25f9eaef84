import Mathlib.Order.Filter.Extr
import Mathlib.Topology.MetricSpace.Pseudo.Defs

/-!
# The envelope of finitely many cones

Points `x i` of a pseudometric space carry heights `top i`. The cone at `x i` is
`z ↦ top i + L * dist z (x i)`, and the envelope is the lowest cone. Any norm, with any scaling of
the axes, gives such a space.

## Main definitions

* `SlopeLE L f X`: `f` is `L`-Lipschitz on `X`.
* `SlopeLEAround L f X m`: the weaker condition around the maximiser `m`.
* `envelope L x top`: the lowest cone.
* `best y`: the largest of the values `y i`.
-/

namespace CertOpt

variable {α ι : Type*} [PseudoMetricSpace α]

/-- `f` has no slope above `L` on `X`. -/
def SlopeLE (L : ℝ) (f : α → ℝ) (X : Set α) : Prop :=
  ∀ a ∈ X, ∀ b ∈ X, |f a - f b| ≤ L * dist a b

/-- On `X`, `f` falls from its value at `m` no faster than `L`. Elsewhere it may jump. -/
def SlopeLEAround (L : ℝ) (f : α → ℝ) (X : Set α) (m : α) : Prop :=
  ∀ a ∈ X, f m - L * dist m a ≤ f a

lemma SlopeLE.around {L : ℝ} {f : α → ℝ} {X : Set α} (hf : SlopeLE L f X) {m : α} (hm : m ∈ X) :
    SlopeLEAround L f X m := by
  intro a ha
  have h := (abs_le.mp (hf m hm a ha)).2
  linarith

variable [Fintype ι] [Nonempty ι]

/-- The height at `z` of the lowest cone. -/
noncomputable def envelope (L : ℝ) (x : ι → α) (top : ι → ℝ) (z : α) : ℝ :=
  Finset.univ.inf' Finset.univ_nonempty fun i => top i + L * dist z (x i)

/-- The largest value. -/
noncomputable def best (y : ι → ℝ) : ℝ :=
  Finset.univ.sup' Finset.univ_nonempty y

lemma le_best (y : ι → ℝ) (i : ι) : y i ≤ best y :=
  Finset.le_sup' y (Finset.mem_univ i)

lemma exists_best_eq (y : ι → ℝ) : ∃ i, best y = y i := by
  obtain ⟨i, -, hi⟩ := Finset.exists_mem_eq_sup' Finset.univ_nonempty y
  exact ⟨i, hi⟩

lemma envelope_le_cone (L : ℝ) (x : ι → α) (top : ι → ℝ) (z : α) (i : ι) :
    envelope L x top z ≤ top i + L * dist z (x i) :=
  Finset.inf'_le (fun i => top i + L * dist z (x i)) (Finset.mem_univ i)

lemma exists_envelope_eq_cone (L : ℝ) (x : ι → α) (top : ι → ℝ) (z : α) :
    ∃ i, envelope L x top z = top i + L * dist z (x i) := by
  obtain ⟨i, -, hi⟩ :=
    Finset.exists_mem_eq_inf' Finset.univ_nonempty fun i => top i + L * dist z (x i)
  exact ⟨i, hi⟩

lemma le_envelope {L c : ℝ} {x : ι → α} {top : ι → ℝ} {z : α}
    (h : ∀ i, c ≤ top i + L * dist z (x i)) : c ≤ envelope L x top z := by
  obtain ⟨i, hi⟩ := exists_envelope_eq_cone L x top z
  exact (h i).trans hi.ge

end CertOpt
