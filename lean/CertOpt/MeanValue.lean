import Mathlib.Topology.Algebra.Ring.Real
import Mathlib.Topology.Order.IntermediateValue

/-!
# Bounds on a cell from enclosures of the derivatives

Only derivatives from the right are asked for, along one axis at a time, so creases such as those
of `abs` and `max` are allowed. Jumps are not.

## Main results

* `le_mean_value`: the value at a centre, plus one term for each axis, bounds `f` on the cell.
* `le_mean_value_abs`: the same with the terms `G k * r k`.
* `le_upper_face`, `le_lower_face`: where a derivative keeps its sign, one face holds the maximum.
-/

open Filter Function Set Topology

namespace CertOpt

/-- `g` is the derivative of `φ` at `t` from the right. -/
def HasRightDeriv (φ : ℝ → ℝ) (g t : ℝ) : Prop :=
  Tendsto (fun s => (φ s - φ t) / (s - t)) (𝓝[>] t) (𝓝 g)

lemma HasRightDeriv.neg {φ : ℝ → ℝ} {g t : ℝ} (h : HasRightDeriv φ g t) :
    HasRightDeriv (fun s => -φ s) (-g) t :=
  (Tendsto.neg h).congr fun _ => by ring

variable {δ : Type*} [DecidableEq δ]

/-- Along axis `k` of the cell `[lo, hi]`, `f` is continuous, with right derivatives in `[a, b]`. -/
def PartialIn (f : (δ → ℝ) → ℝ) (lo hi : δ → ℝ) (k : δ) (a b : ℝ) : Prop :=
  ∀ z ∈ Icc lo hi, ContinuousOn (fun t => f (update z k t)) (Icc (lo k) (hi k)) ∧
    ∀ t ∈ Ico (lo k) (hi k), ∃ g ∈ Icc a b, HasRightDeriv (fun t => f (update z k t)) g t

/-- The graph can never cross a line that is steeper than `b`. -/
lemma sub_le_of_right_deriv_le {φ : ℝ → ℝ} {u v b : ℝ} (huv : u ≤ v)
    (hφ : ContinuousOn φ (Icc u v))
    (hderiv : ∀ t ∈ Ico u v, ∃ g ≤ b, HasRightDeriv φ g t) :
    φ v - φ u ≤ b * (v - u) := by
  have steeper (c : ℝ) (hc : b < c) : φ v - φ u ≤ c * (v - u) := by
    have closed : IsClosed ({t | φ t - φ u ≤ c * (t - u)} ∩ Icc u v) := by
      rw [inter_comm]
      exact isClosed_Icc.isClosed_le (hφ.sub continuousOn_const) (by fun_prop)
    refine closed.Icc_subset_of_forall_mem_nhdsWithin (by simp) ?_ (right_mem_Icc.mpr huv)
    rintro t ⟨below : φ t - φ u ≤ c * (t - u), ht⟩
    obtain ⟨g, le, deriv⟩ := hderiv t ht
    filter_upwards [Tendsto.eventually_le_const (le.trans_lt hc) deriv, self_mem_nhdsWithin]
      with s slope (later : t < s)
    rw [div_le_iff₀ (sub_pos.mpr later)] at slope
    linarith
  have limit : Tendsto (fun c => c * (v - u)) (𝓝[>] b) (𝓝 (b * (v - u))) :=
    (tendsto_id.mul_const _).mono_left nhdsWithin_le_nhds
  exact ge_of_tendsto limit (eventually_nhdsWithin_of_forall steeper)

variable {f : (δ → ℝ) → ℝ} {lo hi z c : δ → ℝ}

section OneAxis

variable {k : δ} {a b u v : ℝ}

lemma PartialIn.sub_mem (h : PartialIn f lo hi k a b) (hz : z ∈ Icc lo hi) (hu : lo k ≤ u)
    (huv : u ≤ v) (hv : v ≤ hi k) :
    f (update z k v) - f (update z k u) ∈ Icc (a * (v - u)) (b * (v - u)) := by
  have continuous := (h z hz).1.mono (Icc_subset_Icc hu hv)
  have deriv t (ht : t ∈ Ico u v) := (h z hz).2 t (Ico_subset_Ico hu hv ht)
  have upper := sub_le_of_right_deriv_le (b := b) huv continuous fun t ht =>
    let ⟨g, mem, hg⟩ := deriv t ht
    ⟨g, mem.2, hg⟩
  have lower := sub_le_of_right_deriv_le (φ := fun t => -f (update z k t)) (b := -a) huv
    continuous.neg fun t ht =>
      let ⟨g, mem, hg⟩ := deriv t ht
      ⟨-g, neg_le_neg mem.1, hg.neg⟩
  exact ⟨by linarith, upper⟩

lemma PartialIn.sub_le (h : PartialIn f lo hi k a b) (hz : z ∈ Icc lo hi)
    (hv : v ∈ Icc (lo k) (hi k)) :
    f (update z k v) - f z ≤ max (a * (v - z k)) (b * (v - z k)) := by
  rcases le_total (z k) v with side | side
  · have step := (h.sub_mem hz (hz.1 k) side hv.2).2
    rw [update_eq_self] at step
    exact le_max_of_le_right step
  · have step := (h.sub_mem hz hv.1 side (hz.2 k)).1
    rw [update_eq_self] at step
    exact le_max_of_le_left (by linarith)

/-- If the derivative is never negative, moving a point to the upper face does not lower `f`. -/
theorem le_upper_face (h : PartialIn f lo hi k a b) (ha : 0 ≤ a) :
    ∀ z ∈ Icc lo hi, f z ≤ f (update z k (hi k)) := by
  intro z hz
  have step := (h.sub_mem hz (hz.1 k) (hz.2 k) le_rfl).1
  rw [update_eq_self] at step
  linarith [mul_nonneg ha (sub_nonneg.mpr (hz.2 k))]

/-- If the derivative is never positive, moving a point to the lower face does not lower `f`. -/
theorem le_lower_face (h : PartialIn f lo hi k a b) (hb : b ≤ 0) :
    ∀ z ∈ Icc lo hi, f z ≤ f (update z k (lo k)) := by
  intro z hz
  have step := (h.sub_mem hz le_rfl (hz.1 k) (hz.2 k)).2
  rw [update_eq_self] at step
  linarith [mul_nonpos_of_nonpos_of_nonneg hb (sub_nonneg.mpr (hz.1 k))]

end OneAxis

variable [Fintype δ] {a b : δ → ℝ}

/-- The mean-value bound, from any centre `c` in the cell. -/
theorem le_mean_value (h : ∀ k, PartialIn f lo hi k (a k) (b k)) (hc : c ∈ Icc lo hi)
    (hz : z ∈ Icc lo hi) : f z ≤ f c + ∑ k, max (a k * (z k - c k)) (b k * (z k - c k)) := by
  suffices ∀ moved : Finset δ, f (moved.piecewise z c) ≤
      f c + ∑ k ∈ moved, max (a k * (z k - c k)) (b k * (z k - c k)) by
    simpa using this .univ
  intro moved
  induction moved using Finset.induction with
  | empty => simp
  | insert k moved fresh ih =>
    have step := (h k).sub_le (moved.piecewise_mem_Icc_of_mem_of_mem hz hc) ⟨hz.1 k, hz.2 k⟩
    rw [Finset.piecewise_eq_of_notMem _ _ _ fresh] at step
    rw [Finset.piecewise_insert, Finset.sum_insert fresh]
    linarith

/-- If each derivative is at most `G k` in size, `f` is at most `f c + ∑ G k * r k` on the cell. -/
theorem le_mean_value_abs {G r : δ → ℝ} (h : ∀ k, PartialIn f lo hi k (-G k) (G k)) (hG : 0 ≤ G)
    (hc : c ∈ Icc lo hi) (hr : ∀ k, c k - lo k ≤ r k ∧ hi k - c k ≤ r k) :
    ∀ z ∈ Icc lo hi, f z ≤ f c + ∑ k, G k * r k := by
  intro z hz
  refine (le_mean_value h hc hz).trans (add_le_add le_rfl (Finset.sum_le_sum fun k _ => ?_))
  have size : 0 ≤ G k := hG k
  exact max_le (by nlinarith [hz.1 k, (hr k).1]) (by nlinarith [hz.2 k, (hr k).2])

lemma partialIn_square {lo hi : Unit → ℝ} {a b : ℝ} (ha : a ≤ 2 * lo ()) (hb : 2 * hi () ≤ b)
    (k : Unit) : PartialIn (fun z => z () * z ()) lo hi k a b := by
  intro z _
  simp only [update_self]
  refine ⟨by fun_prop, fun t ht => ⟨t + t, ⟨by linarith [ht.1], by linarith [ht.2]⟩, ?_⟩⟩
  refine ((tendsto_id.add_const t).mono_left nhdsWithin_le_nhds).congr' ?_
  filter_upwards [self_mem_nhdsWithin] with s (later : t < s)
  rw [eq_div_iff (sub_pos.mpr later).ne', id]
  ring

example := le_upper_face (partialIn_square (lo := 0) (hi := 1) (a := 0) (b := 2)
  (by simp) (by simp) ()) le_rfl

example := le_lower_face (partialIn_square (lo := -1) (hi := 0) (a := -2) (b := 0)
  (by simp) (by simp) ()) le_rfl

example := le_mean_value
  (partialIn_square (lo := 0) (hi := 1) (a := 0) (b := 2) (by simp) (by simp))
  (left_mem_Icc.mpr zero_le_one) (right_mem_Icc.mpr zero_le_one)

example := le_mean_value_abs (G := fun _ => 2) (r := 1)
  (partialIn_square (lo := 0) (hi := 1) (by simp) (by simp)) (fun _ => zero_le_two)
  (left_mem_Icc.mpr zero_le_one) (by simp)

end CertOpt
