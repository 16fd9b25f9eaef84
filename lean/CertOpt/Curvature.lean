import Mathlib.Algebra.Order.Pi
import Mathlib.Analysis.Convex.Jensen
import Mathlib.Topology.Algebra.Ring.Real

/-!
# What a bound on the curvature says

`curvature=M` says that `f z + M / 2 * |s z| ^ 2` is convex, where `s` scales the axes `δ`. The
value `y` is within `e` of `f x`, and its paraboloid is `z ↦ y + e + M / 2 * |s (z - x)| ^ 2`.

## Main results

* `le_paraboloid_of_isMaxOn`: a paraboloid centred in a maximiser's face bounds the maximum.
* `exists_paraboloid_lt_max`: one centred elsewhere need not.
* `le_sum_paraboloid`: a convex combination of paraboloids bounds `f` at that of their centres.
-/

open Filter Set Topology

namespace CertOpt

variable {δ ι : Type*}

/-- `x` lies on every side of the box `[lo, hi]` that `p` lies on. -/
def InFaceOf (lo hi p x : δ → ℝ) : Prop :=
  x ∈ Icc lo hi ∧ ∀ k, p k = lo k ∨ p k = hi k → x k = p k

variable [Fintype δ]

/-- The squared Euclidean distance, with the axes scaled by `s`. -/
def sqDist (s a b : δ → ℝ) : ℝ :=
  ∑ k, (s k * (a k - b k)) ^ 2

/-- `f` bends down no more sharply than `M` on the convex set `X`. -/
def BendLE (M : ℝ) (s : δ → ℝ) (f : (δ → ℝ) → ℝ) (X : Set (δ → ℝ)) : Prop :=
  ConvexOn ℝ X fun z => f z + M / 2 * sqDist s z 0

section Rules

variable {M y e : ℝ} {s lo hi p x : δ → ℝ} {f : (δ → ℝ) → ℝ} {X : Set (δ → ℝ)}

lemma sqDist_comm (s a b : δ → ℝ) : sqDist s a b = sqDist s b a :=
  Finset.sum_congr rfl fun _ _ => by ring

lemma sqDist_self (s a : δ → ℝ) : sqDist s a a = 0 := by
  simp [sqDist]

/-- The origin plays no part in the condition: another centre adds an affine function. -/
lemma BendLE.convexOn (hf : BendLE M s f X) (c : δ → ℝ) :
    ConvexOn ℝ X fun z => f z + M / 2 * sqDist s z c := by
  refine ⟨hf.1, fun u hu v hv a b ha hb hab => ?_⟩
  have convex := hf.2 hu hv ha hb hab
  obtain rfl : b = 1 - a := by linarith
  have affine : sqDist s (a • u + (1 - a) • v) c - sqDist s (a • u + (1 - a) • v) 0 =
      a * (sqDist s u c - sqDist s u 0) + (1 - a) * (sqDist s v c - sqDist s v 0) := by
    simp only [sqDist, ← Finset.sum_sub_distrib, Finset.mul_sum, ← Finset.sum_add_distrib]
    refine Finset.sum_congr rfl fun k _ => ?_
    simp only [Pi.add_apply, Pi.smul_apply, Pi.zero_apply, smul_eq_mul]
    ring
  simp only [smul_eq_mul] at convex ⊢
  linarith [congrArg (M / 2 * ·) affine]

/-- If the line from `x` through a maximiser `p` goes on in `X`, the paraboloid at `x` bounds
`f p`. -/
lemma BendLE.le_of_eventually_mem (hf : BendLE M s f X) (hmax : IsMaxOn f X p) (hx : x ∈ X)
    (beyond : ∀ᶠ t in 𝓝[>] (0 : ℝ), p + t • (p - x) ∈ X) :
    f p ≤ f x + M / 2 * sqDist s x p := by
  have limit : Tendsto (fun t : ℝ => f x + M / 2 * sqDist s x p * (1 + t)) (𝓝[>] 0)
      (𝓝 (f x + M / 2 * sqDist s x p)) :=
    (Continuous.tendsto' (by fun_prop) _ _ (by simp)).mono_left nhdsWithin_le_nhds
  refine ge_of_tendsto limit ?_
  filter_upwards [beyond, self_mem_nhdsWithin] with t hq (ht : 0 < t)
  have between : (t / (1 + t)) • x + (1 / (1 + t)) • (p + t • (p - x)) = p := by
    ext k
    simp only [Pi.add_apply, Pi.smul_apply, Pi.sub_apply, smul_eq_mul]
    field_simp
    ring
  have far : sqDist s (p + t • (p - x)) p = t ^ 2 * sqDist s x p := by
    simp only [sqDist, Finset.mul_sum, Pi.add_apply, Pi.smul_apply, Pi.sub_apply, smul_eq_mul]
    exact Finset.sum_congr rfl fun _ _ => by ring
  have convex := (hf.convexOn p).2 hx hq (show 0 ≤ t / (1 + t) by positivity)
    (show 0 ≤ 1 / (1 + t) by positivity) (by field_simp; ring)
  simp only [between, far, sqDist_self, smul_eq_mul] at convex
  rw [div_mul_eq_mul_div t, div_mul_eq_mul_div 1, ← add_div, le_div_iff₀ (by positivity)] at convex
  have lower := isMaxOn_iff.mp hmax _ hq
  exact le_of_mul_le_mul_left (by linarith) ht

lemma InFaceOf.eventually_mem (hx : InFaceOf lo hi p x) (hp : p ∈ Icc lo hi) :
    ∀ᶠ t in 𝓝 (0 : ℝ), p + t • (p - x) ∈ Icc lo hi := by
  have axis (k : δ) : ∀ᶠ t in 𝓝 (0 : ℝ), p k + t * (p k - x k) ∈ Icc (lo k) (hi k) := by
    by_cases side : p k = lo k ∨ p k = hi k
    · exact .of_forall fun t => by simpa [hx.2 k side] using And.intro (hp.1 k) (hp.2 k)
    · rw [not_or] at side
      have limit : Tendsto (fun t : ℝ => p k + t * (p k - x k)) (𝓝 0) (𝓝 (p k)) :=
        Continuous.tendsto' (by fun_prop) _ _ (by simp)
      exact limit (Icc_mem_nhds ((hp.1 k).lt_of_ne' side.1) ((hp.2 k).lt_of_ne side.2))
  filter_upwards [eventually_all.mpr axis] with t ht
  exact ⟨fun k => (ht k).1, fun k => (ht k).2⟩

/-- The rule: an evaluation in the face of a maximiser `p` bounds `f p` by its paraboloid. -/
theorem le_paraboloid_of_isMaxOn (hf : BendLE M s f (Icc lo hi)) (hp : p ∈ Icc lo hi)
    (hmax : IsMaxOn f (Icc lo hi) p) (hx : InFaceOf lo hi p x) (hy : |f x - y| ≤ e) :
    f p ≤ y + e + M / 2 * sqDist s p x := by
  have rule := hf.le_of_eventually_mem hmax hx.1 (nhdsWithin_le_nhds (hx.eventually_mem hp))
  rw [sqDist_comm]
  linarith [(abs_le.mp hy).2]

/-- On any convex domain, every evaluation bounds a maximum that is strictly inside. -/
theorem le_paraboloid_of_mem_interior (hf : BendLE M s f X) (hp : p ∈ interior X)
    (hmax : IsMaxOn f X p) (hx : x ∈ X) (hy : |f x - y| ≤ e) :
    f p ≤ y + e + M / 2 * sqDist s p x := by
  have limit : Tendsto (fun t : ℝ => p + t • (p - x)) (𝓝 0) (𝓝 p) :=
    Continuous.tendsto' (by fun_prop) _ _ (by simp)
  have rule := hf.le_of_eventually_mem hmax hx
    (nhdsWithin_le_nhds (limit (mem_interior_iff_mem_nhds.mp hp)))
  rw [sqDist_comm]
  linarith [(abs_le.mp hy).2]

/-- The bound at a point `z` that is a convex combination of evaluated points. -/
theorem le_sum_paraboloid {t : Finset ι} {w y e : ι → ℝ} {x : ι → δ → ℝ} {z : δ → ℝ}
    (hf : BendLE M s f X) (hx : ∀ i ∈ t, x i ∈ X) (hy : ∀ i ∈ t, |f (x i) - y i| ≤ e i)
    (hw : ∀ i ∈ t, 0 ≤ w i) (hsum : ∑ i ∈ t, w i = 1) (hz : ∑ i ∈ t, w i • x i = z) :
    f z ≤ ∑ i ∈ t, w i * (y i + e i + M / 2 * sqDist s (x i) z) := by
  have jensen := (hf.convexOn z).map_sum_le hw hsum hx
  simp only [hz, sqDist_self, mul_zero, add_zero, smul_eq_mul] at jensen
  refine jensen.trans (Finset.sum_le_sum fun i hi => mul_le_mul_of_nonneg_left ?_ (hw i hi))
  linarith [(abs_le.mp (hy i hi)).2]

end Rules

lemma bendLE_ramp : BendLE 0 1 (fun z : Unit → ℝ => 1000 * z ()) (Icc 0 1) := by
  refine ⟨convex_Icc 0 1, fun u _ v _ a b _ _ _ => le_of_eq ?_⟩
  simp only [Pi.add_apply, Pi.smul_apply, smul_eq_mul]
  ring

/-- The rule is false without its face condition: take `1000 z` on `[0, 1]`, with `M = 0`. -/
theorem exists_paraboloid_lt_max :
    ∃ (f : (Unit → ℝ) → ℝ) (p x : Unit → ℝ), BendLE 0 1 f (Icc 0 1) ∧ p ∈ Icc 0 1 ∧
      IsMaxOn f (Icc 0 1) p ∧ x ∈ Icc 0 1 ∧ f x + 0 / 2 * sqDist 1 p x < f p := by
  refine ⟨_, 1, 0, bendLE_ramp, right_mem_Icc.mpr zero_le_one, isMaxOn_iff.mpr fun z hz => ?_,
    left_mem_Icc.mpr zero_le_one, by simp⟩
  linarith [hz.2 ()]

namespace Dome

/-- The running example of curvature: `-z ^ 2`, on `[-1, 1]`, with `M = 2`. -/
def f (z : Unit → ℝ) : ℝ := -z () ^ 2

lemma bendLE : BendLE 2 1 f (Icc (-1) 1) :=
  (convexOn_const 0 (convex_Icc _ _)).congr fun z _ => by simp [f, sqDist]

lemma isMaxOn : IsMaxOn f (Icc (-1) 1) 0 :=
  isMaxOn_iff.mpr fun z _ => by simp [f, sq_nonneg]

lemma mem {c : ℝ} (hc : |c| ≤ 1) : (fun _ => c) ∈ Icc (-1 : Unit → ℝ) 1 :=
  ⟨fun _ => (abs_le.mp hc).1, fun _ => (abs_le.mp hc).2⟩

end Dome

example : Dome.f 0 ≤ -1 + 1 / 4 + 2 / 2 * sqDist (1 : Unit → ℝ) 0 1 :=
  le_paraboloid_of_isMaxOn Dome.bendLE (Dome.mem (c := 0) (by simp)) Dome.isMaxOn
    ⟨Dome.mem (c := 1) (by simp), by simp⟩ (by norm_num [Dome.f])

example : Dome.f 0 ≤ -1 + 1 / 4 + 2 / 2 * sqDist (1 : Unit → ℝ) 0 1 :=
  le_paraboloid_of_mem_interior Dome.bendLE
    (mem_interior_iff_mem_nhds.mpr (pi_Icc_mem_nhds (by simp) (by simp))) Dome.isMaxOn
    (Dome.mem (c := 1) (by simp)) (by norm_num [Dome.f])

/-- The centre, from the two ends. -/
example :=
  le_sum_paraboloid (t := Finset.univ) (x := fun (i : Bool) _ => if i then 1 else -1)
    (w := fun _ => 1 / 2) (y := fun _ => -1) (e := fun _ => 1 / 4) (z := 0) Dome.bendLE
    (fun i _ => Dome.mem (by cases i <;> simp)) (by norm_num [Dome.f]) (by norm_num) (by norm_num)
    (by ext; simp)

end CertOpt
