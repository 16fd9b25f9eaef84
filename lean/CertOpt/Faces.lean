import CertOpt.Curvature
import Mathlib.Topology.Semicontinuity.Basic

/-!
# The certificate from covering every face

The rule of curvature speaks of a maximiser, and a convex function may jump at the boundary. On a
box it can only jump up, so a maximiser exists and need not be assumed.

## Main results

* `exists_isMaxOn_of_bendLE`: a function with bounded curvature attains its maximum on a box.
* `le_of_cover_faces`: if paraboloids centred in each face cover it, they bound `f` on the box.
-/

open Filter Function Set Topology

namespace CertOpt

variable {δ ι : Type*} {lo hi : δ → ℝ}

/-- The face of `[lo, hi]` on which each axis is free (`none`), low (`false`) or high (`true`). -/
def face (lo hi : δ → ℝ) (sides : δ → Option Bool) : Set (δ → ℝ) :=
  {z ∈ Icc lo hi | ∀ k, ∀ high ∈ sides k, z k = if high then hi k else lo k}

lemma exists_face {p : δ → ℝ} (hp : p ∈ Icc lo hi) :
    ∃ sides, p ∈ face lo hi sides ∧ ∀ x ∈ face lo hi sides, InFaceOf lo hi p x := by
  refine ⟨fun k => if p k = lo k then some false else if p k = hi k then some true else none,
    ⟨hp, fun k high => ?_⟩, fun x hx => ⟨hx.1, fun k side => ?_⟩⟩
  · grind
  · have low := hx.2 k false
    have high := hx.2 k true
    grind

variable [Fintype δ] {g : (δ → ℝ) → ℝ}

/-- A convex function on a box is highest at a corner: move one coordinate at a time. -/
lemma exists_bound_of_convexOn (hg : ConvexOn ℝ (Icc lo hi) g) : ∃ C, ∀ z ∈ Icc lo hi, g z ≤ C := by
  classical
  obtain ⟨C, corners⟩ := ((Finite.pi' fun k => toFinite {lo k, hi k}).image g).bddAbove
  suffices ∀ free : Finset δ, ∀ z ∈ Icc lo hi, (∀ k ∉ free, z k = lo k ∨ z k = hi k) → g z ≤ C from
    ⟨C, fun z hz => this .univ z hz (by simp)⟩
  intro free
  induction free using Finset.induction with
  | empty => exact fun z _ ends => corners ⟨z, fun k => ends k (by simp), rfl⟩
  | insert k free _ ih =>
    intro z hz ends
    have width : lo k ≤ hi k := (hz.1 k).trans (hz.2 k)
    have low : update z k (lo k) ∈ Icc lo hi :=
      ⟨le_update_iff.mpr ⟨le_rfl, fun j _ => hz.1 j⟩, update_le_iff.mpr ⟨width, fun j _ => hz.2 j⟩⟩
    have high : update z k (hi k) ∈ Icc lo hi :=
      ⟨le_update_iff.mpr ⟨width, fun j _ => hz.1 j⟩, update_le_iff.mpr ⟨le_rfl, fun j _ => hz.2 j⟩⟩
    have between : z ∈ segment ℝ (update z k (lo k)) (update z k (hi k)) := by
      rw [← Pi.image_update_segment, segment_eq_Icc width]
      exact ⟨z k, ⟨hz.1 k, hz.2 k⟩, update_eq_self k z⟩
    exact (hg.le_on_segment low high between).trans
      (max_le (ih _ low (by grind)) (ih _ high (by grind)))

/-- Near `p`, each point of the box is the share `t` of the way from `p` to another. -/
lemma eventually_stretch_mem {p : δ → ℝ} (hp : p ∈ Icc lo hi) {t : ℝ} (ht : 0 < t) :
    ∀ᶠ z in 𝓝[Icc lo hi] p, p + t⁻¹ • (z - p) ∈ Icc lo hi := by
  have limit (k : δ) :
      Tendsto (fun z : δ → ℝ => p k + t⁻¹ * (z k - p k)) (𝓝[Icc lo hi] p) (𝓝 (p k)) :=
    (Continuous.tendsto' (by fun_prop) _ _ (by simp)).mono_left nhdsWithin_le_nhds
  have above (k : δ) : ∀ᶠ z in 𝓝[Icc lo hi] p, lo k ≤ p k + t⁻¹ * (z k - p k) := by
    rcases (hp.1 k).lt_or_eq with inside | side
    · exact (limit k).eventually_const_le inside
    · filter_upwards [self_mem_nhdsWithin] with z hz
      rw [← side]
      exact le_add_of_nonneg_right (mul_nonneg (by positivity) (sub_nonneg.mpr (hz.1 k)))
  have below (k : δ) : ∀ᶠ z in 𝓝[Icc lo hi] p, p k + t⁻¹ * (z k - p k) ≤ hi k := by
    rcases (hp.2 k).lt_or_eq with inside | side
    · exact (limit k).eventually_le_const inside
    · filter_upwards [self_mem_nhdsWithin] with z hz
      rw [side]
      exact add_le_of_nonpos_right
        (mul_nonpos_of_nonneg_of_nonpos (by positivity) (sub_nonpos.mpr (hz.2 k)))
  exact (eventually_all.mpr above).and (eventually_all.mpr below)

lemma upperSemicontinuousOn_of_convexOn (hg : ConvexOn ℝ (Icc lo hi) g) :
    UpperSemicontinuousOn g (Icc lo hi) := by
  obtain ⟨C, bound⟩ := exists_bound_of_convexOn hg
  intro p hp y hy
  have limit : Tendsto (fun t : ℝ => (1 - t) * g p + t * C) (𝓝[>] 0) (𝓝 (g p)) :=
    (Continuous.tendsto' (by fun_prop) _ _ (by simp)).mono_left nhdsWithin_le_nhds
  obtain ⟨t, low, pos, small⟩ :=
    ((limit.eventually_lt_const hy).and (Ioo_mem_nhdsGT one_pos)).exists
  filter_upwards [eventually_stretch_mem hp pos] with z far
  have between : (1 - t) • p + t • (p + t⁻¹ • (z - p)) = z := by
    rw [smul_add, smul_inv_smul₀ pos.ne', ← add_assoc, ← add_smul]
    simp
  have convex := hg.2 hp far (sub_nonneg.mpr small.le) pos.le (by ring)
  simp only [between, smul_eq_mul] at convex
  linarith [mul_le_mul_of_nonneg_left (bound _ far) pos.le]

variable {M B : ℝ} {s : δ → ℝ} {f : (δ → ℝ) → ℝ}

/-- A function with bounded curvature attains its maximum on a box. -/
theorem exists_isMaxOn_of_bendLE (hf : BendLE M s f (Icc lo hi)) (hbox : lo ≤ hi) :
    ∃ p ∈ Icc lo hi, IsMaxOn f (Icc lo hi) p := by
  have smooth : Continuous fun z => -(M / 2 * sqDist s z 0) := by
    unfold sqDist
    fun_prop
  have upper := (upperSemicontinuousOn_of_convexOn hf).add
    (smooth.upperSemicontinuous.upperSemicontinuousOn _)
  simp only [add_neg_cancel_right] at upper
  exact upper.exists_isMaxOn (nonempty_Icc.mpr hbox) isCompact_Icc

/-- If at each point of each face a paraboloid centred in that face is at most `B`, so is `f`. -/
theorem le_of_cover_faces {x : ι → δ → ℝ} {y e : ι → ℝ} (hf : BendLE M s f (Icc lo hi))
    (hy : ∀ i, |f (x i) - y i| ≤ e i)
    (hcover : ∀ sides, ∀ z ∈ face lo hi sides,
      ∃ i, x i ∈ face lo hi sides ∧ y i + e i + M / 2 * sqDist s z (x i) ≤ B) :
    ∀ z ∈ Icc lo hi, f z ≤ B := by
  intro z hz
  obtain ⟨p, hp, hmax⟩ := exists_isMaxOn_of_bendLE hf (hz.1.trans hz.2)
  obtain ⟨sides, mem, smallest⟩ := exists_face hp
  obtain ⟨i, centred, low⟩ := hcover sides p mem
  calc f z ≤ f p := isMaxOn_iff.mp hmax z hz
    _ ≤ _ := le_paraboloid_of_isMaxOn hf hp hmax (smallest _ centred) (hy i)
    _ ≤ B := low

example := exists_isMaxOn_of_bendLE Dome.bendLE fun _ => by simp

/-- The two ends prove the exact maximum of the dome, to within their errors. -/
example : ∀ z ∈ Icc (-1) 1, Dome.f z ≤ 1 / 4 := by
  refine le_of_cover_faces (x := fun (i : Bool) _ => if i then 1 else -1) (y := fun _ => -1)
    (e := fun _ => 1 / 4) Dome.bendLE (by norm_num [Dome.f]) fun sides z hz => ?_
  have low : -1 ≤ z () := hz.1.1 ()
  have high : z () ≤ 1 := hz.1.2 ()
  refine ⟨0 ≤ z (), ⟨Dome.mem (by split <;> simp), fun k side fixed => ?_⟩, ?_⟩
  · have place : z () = _ := hz.2 () side fixed
    cases side <;> norm_num [place]
  · by_cases right : 0 ≤ z () <;> simp [sqDist, right, -sq_le_one_iff_abs_le_one] <;> nlinarith

end CertOpt
